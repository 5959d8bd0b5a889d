"""Built-in test models and impulses. They are ours: none is the public model that it may resemble."""
