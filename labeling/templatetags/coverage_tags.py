from django import template

from labeling.services import coverage

register = template.Library()
register.simple_tag(coverage.uncovered, name="uncovered")
register.simple_tag(coverage.offer_of, name="other_part_of")
