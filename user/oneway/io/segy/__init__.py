"""SEG-Y, SU and SEG-2: where the traces lie in a file, and what their headers say."""
