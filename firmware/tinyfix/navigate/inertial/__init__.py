"""The steps of an epoch with an inertial sensor. They follow the satellites' own, which never wait for them."""
