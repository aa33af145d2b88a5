"""What the ventilator did, what the patient did, and the mechanics of the lungs."""
