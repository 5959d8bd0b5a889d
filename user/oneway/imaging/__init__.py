"""Zero-offset imaging, shot profiles and datuming, written once for every method."""
