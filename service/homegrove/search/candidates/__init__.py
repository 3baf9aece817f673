"""Step 1, the candidates: junctions, the city's homes, or listings."""
