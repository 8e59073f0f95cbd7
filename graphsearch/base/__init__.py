"""What every part uses: arrays, errors, notices, limits and whole-or-nothing writes."""
