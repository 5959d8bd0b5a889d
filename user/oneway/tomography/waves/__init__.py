"""Wave-equation migration velocity analysis (WEMVA), on gathers over subsurface offset."""
