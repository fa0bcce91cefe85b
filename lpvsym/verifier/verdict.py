"""What the verifier returns once every obligation has been checked."""

from typing import Any

from .display.claims import headline
from .display.reasons import reason
from .display.requirements import as_record
from .display.summary import summary
from .findings import Findings
from .model.codec import encode


class Verdict(Findings):
    """A checked certificate, with its figures and its wording."""

    @property
    def reasons(self) -> dict[str, str]:
        """A sentence for each claim that is not proved."""
        open_claims = (name for name, status in self.claims.items() if status != "proved")
        return {name: reason(self, name) for name in open_claims}

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints (docs/commands.md)."""
        keys = (
            *("verdict", "claims", "reasons", "counted", "box", "gain_min", "gain_max"),
            *("distances", "X", "decay_rate", "overshoot", "alpha_max", "schedule"),
            *("disk_margin", "sample_time_max", "delay_max", "l2_gain", "damping", "cost_ratio"),
            "scale",
            *("problem_sha256", "certificate_sha256"),
        )
        found = {key: getattr(self, key) for key in keys} | {"fit": self.certificate.fit}
        found |= {"requirements": [*map(as_record, self.requirements)], "headline": headline(self)}
        return {key: encode(value) for key, value in found.items()}

    def __repr__(self) -> str:
        return summary(self)

    def _repr_html_(self) -> str:
        from html import escape

        return f"<pre>{escape(summary(self))}</pre>"
