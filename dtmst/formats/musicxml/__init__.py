"""MusicXML: `writer` and `reader`, and the steps that they take."""
