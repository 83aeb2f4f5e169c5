"""What is run by hand and ends: analysis, studies, drills, imports and the demo."""
