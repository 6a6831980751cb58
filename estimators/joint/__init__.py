"""The recommended model. Numbers in brackets are the equations of docs/statistician/model.md."""
