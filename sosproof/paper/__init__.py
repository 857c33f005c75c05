"""The claims of Kothari, Manohar and Zhang's paper, each with the evidence for its status."""

from sosproof.paper.review import Finding, Review
from sosproof.paper.runner import check_paper

__all__ = ["Finding", "Review", "check_paper"]
