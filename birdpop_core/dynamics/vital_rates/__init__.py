"""Changes in recruitment and loss, summed over species."""
