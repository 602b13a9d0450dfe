"""The region graph and what works on it: agglomeration, hierarchies, walks and embeddings."""
