"""Tables of edges and adjacency matrices, as text or in a workbook."""
