"""Group Steiner spanners and their distance oracles (Bilò et al. 2024).

A spanner is a subgraph in which the best walk past every group, between any two vertices, costs at
most `stretch` times what it does in the whole graph.
"""
