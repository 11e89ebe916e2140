"""The bundled diagrams (NAME.yaml) and what their papers print (NAME.claims.yaml)."""
