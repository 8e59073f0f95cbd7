"""Many searches of one problem: tuning with Optuna, and trade-offs between measures."""
