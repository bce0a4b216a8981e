"""From a domain and Cauchy data to a field that can be evaluated, with its uncertainty."""
