"""The web application: who may ask, and which page or JSON they get."""
