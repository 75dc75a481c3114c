"""What a courtyard's solution assumes, and how sure its levels are."""

from engine.common import Notice, count, join_names
from engine.common.figures import figure
from engine.noise.waves import BemResult, phase_sampling_error_db, tone_sampling_error_db
from engine.stages.waves._costs import cost_in_words
from engine.stages.waves._courtyard_plan import CourtyardPlan, CourtyardProblem
from engine.study import setting_label


def assumption_notices(plan: CourtyardPlan) -> list[Notice]:
    model = plan.model
    has_tones = any(problem.band.is_tone for problem in plan.problems)
    resolutions = [problem.options.per_wavelength for problem in plan.problems if len(problem.options.tones_hz)]
    notices = [
        *model.notices,
        Notice.info(
            "The wave solution holds {obstacles} and {sources}, in still air over level, hard ground, with "
            "{resolution} panels per wavelength. The estimate was {cost}.",
            obstacles=model.describe(),
            sources=count(len(model.sources.places), "point source"),
            resolution=" to ".join(f"{number:g}" for number in sorted({min(resolutions), max(resolutions)})),
            cost=cost_in_words(plan.cost),
        ),
    ]
    if min(resolutions) < 10 and len(model.blocks):
        notices.append(
            Notice.info(
                "With under 10 panels per wavelength, single points in the shadow of a building can be 1 to 3 dB "
                "out; means over a yard or a floor are better."
            )
        )
    if left_out := len(model.domain.buildings) - len(model.building_rows):
        notices.append(
            Notice.info(
                "{buildings} farther out neither reflect nor screen in the wave solution.",
                buildings=count(left_out, "building"),
            )
        )
    shortest_wavelength_m = model.speed_m_s / max(problem.band.hz for problem in plan.problems)
    if model.relief_m > shortest_wavelength_m / 2:
        notices.append(
            Notice.warning(
                "the ground here varies by {relief_m} m, but the wave solution takes it as level. Trust the "
                "means more than the pattern.",
                relief_m=figure(model.relief_m, 1),
            )
        )
    if has_tones:
        notices.append(
            Notice.info(
                "A tone carries the whole power of its octave, as a hum does. Its pattern shifts with the pitch."
            )
        )
    if any(model.beyond_zone(emitters) for _, emitters in model.emitters):
        notice = Notice.warning if has_tones else Notice.info
        notices.append(
            notice("Sources outside the area that is solved are left out of tones. To bands the path method adds them.")
        )
    if not model.settings.traffic and model.domain.has_traffic:
        notices.append(Notice.warning("traffic is left out, so this is not all the noise here."))
    without_value = ~plan.covered[plan.targets.receptor_rows]
    if without_value.any():
        names = join_names(plan.targets.receptor_names[without_value])
        notices.append(Notice.info("Outside the wave solution, and so without values: {names}.", names=names))
    if plan.covered[plan.targets.facade_rows].any():
        notices.append(
            Notice.info("Facade levels leave out the echo of the wall itself: on the wall the level is 6 dB higher.")
        )
    return notices


def sampling_notices(problem: CourtyardProblem, solved: BemResult) -> list[Notice]:
    tones = len(problem.options.tones_hz)
    notices = []
    if tones > 1 and solved.at_points.size:
        notices.append(
            Notice.info(
                "The {band} is the mean of {tones} tones. By their spread a single point is uncertain by up to "
                "{error_db} dB, and a mean over many points by less.",
                band=problem.band.title,
                tones=tones,
                error_db=figure(tone_sampling_error_db(solved.at_points), 1),
            )
        )
    elif solved.shares_solves:
        notices.append(
            Notice.info(
                "For the {band}, {sources} sources share {solves} with random phases. A single point is uncertain by "
                "about {error_db:.1f} dB, and by less with more {setting}.",
                setting=setting_label("waves.source_solves"),
                band=problem.band.title,
                sources=len(problem.sources.power),
                solves=count(problem.options.solves, "solve"),
                error_db=phase_sampling_error_db(problem.options.solves),
            )
        )
    return notices
