"""The RNA model as a problem of the engine: its labels, grammar and costs, and what a solution means.

`ensemble` turns a sequence and its evidence into problems, `fold` reads results from their solutions, and
`training` fits the costs. Nothing here is public except through the names in `rnagpb.__all__`.
"""
