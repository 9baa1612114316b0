"""Vaccination programmes: who is offered a dose, and when. Both engines follow them."""
