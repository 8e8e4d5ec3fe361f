"""What a user does with a model or a result. A new process imports it to do the same."""

import warnings

import saddlepath as sp
from saddlepath.output.figures.plotting import kinds_of, panels_of
from saddlepath.output.language import Language


def used(subject):
    """Fills the subject's caches, and gives all that was seen."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.SaddlepathWarning)
        if isinstance(subject, Exception):
            return [type(subject), str(subject), subject.cause, subject.remedy, subject.place]
        if isinstance(subject, sp.Model):
            return [repr(subject), sp.solve(subject, "linear").to_dict()]
        if isinstance(subject, sp.Likelihood):
            return [subject.log_posterior(subject.start)]
        seen = [repr(subject), subject.to_dict()]
        if kinds_of(subject):
            seen.append(len(panels_of(subject, None, Language("en"))))
        if isinstance(subject, sp.Solution):
            axes = getattr(subject, "axes", {})
            middle = {name: float(nodes[len(nodes) // 2]) for name, nodes in axes.items()}
            point = middle or {name: subject.steady_state[name] for name in subject.states}
            seen.append(subject.at(**point).to_dict())
            seen.append(sp.simulate(subject, periods=2, start=point).to_dict())
        return seen
