"""What does the model see? Every source as counts on one grid."""
