"""`sigloom schema`: a JSON Schema of graphs and experiments, for completion and checks in editors."""
