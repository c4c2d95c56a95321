"""The Dail-Madsen model of abundance, recruitment and loss."""
