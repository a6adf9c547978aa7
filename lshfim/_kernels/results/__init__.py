"""From columns of itemsets to rules, Python objects, text and Arrow."""
