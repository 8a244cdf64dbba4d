"""The lower bound: certificate.py says what prices prove, and relaxation.py finds good ones."""
