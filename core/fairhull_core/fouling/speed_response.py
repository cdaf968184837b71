"""The speed that a ship was set for, as against the speed that the weather left her."""

from dataclasses import dataclass

from fairhull_core.fouling import priors


@dataclass
class SpeedResponse:
    """The speed that a ship loses for each unit of power that the model missed, from one day's change to the next.

    On a ship that holds her rpm or power, whatever the model missed has also slowed her. A fit to her speed would
    take storms for a speed term, and then explain her fouling away. So the fit is to the speed that she was set for.
    """

    speed: float
    passage_speed: float  # a fading mean of the speed that the ship was set for
    surprise: float = 0.0
    products: float = 0.0
    squares: float = 0.0

    @property
    def slope(self) -> float:
        prior_squares = (priors.SPEED_ORDER_SD / priors.SPEED_RESPONSE.sd) ** 2
        slope = (self.products + prior_squares * priors.SPEED_RESPONSE.mean) / (self.squares + prior_squares)
        return min(max(slope, 0.0), priors.MOST_SPEED_RESPONSE)

    def learn(self, speed: float, surprise: float, *, same_passage: bool) -> None:
        if same_passage:
            self.products = priors.NOISE_MEMORY * self.products - (speed - self.speed) * (surprise - self.surprise)
            self.squares = priors.NOISE_MEMORY * self.squares + (surprise - self.surprise) ** 2
        self.speed, self.surprise = speed, surprise

    def set_speed(self, surprise: float, *, same_passage: bool, is_noisy: bool) -> float:
        """The speed to fit to, on the day last learned from.

        Where surprises are large, a small error in the slope would still swamp the day's own change of speed. There
        the days before it in the passage stand in.
        """
        today = self.speed + self.slope * surprise
        before = self.passage_speed if same_passage else today
        self.passage_speed = before + (today - before) / priors.PASSAGE_SPEED_DAYS
        return before if is_noisy else today
