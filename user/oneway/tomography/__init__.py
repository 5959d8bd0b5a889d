"""Wave-equation migration velocity analysis: from shots and a rough model to one that focuses them."""
