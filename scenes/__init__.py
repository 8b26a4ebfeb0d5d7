"""What to simulate: the schema, built-in scenes, the orbit and the mesh plan. Internal."""
