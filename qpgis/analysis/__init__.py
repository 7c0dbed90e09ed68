"""What is built on solutions: assignment, capacity, comparison, planning, demand and counts."""
