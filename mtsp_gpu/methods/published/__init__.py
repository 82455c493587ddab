"""The five published methods. docs/methods.md says where each paper left a choice open."""
