"""Words under the notes. The libraries that this needs are imported only when it is used."""

MODULES = (
    *("anyascii", "huggingface_hub", "janome", "onnx", "py3langid"),
    *("pyphen", "regex", "safetensors", "unicode_rbnf"),
)
