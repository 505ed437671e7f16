//! The limits that hold all through a run, and what breaks them.

use super::plan;
use crate::base::fixed::{Fixed, Spec};
use crate::board::Board;
use crate::display::control::Status;
use crate::mode::Mode;
use crate::panel::Panel;
use crate::station::instruments::Vitals;
use crate::station::recipe::{Action, Recipe, figure};
use crate::station::record::{Measurement, Needs, Outcome};

/// Below this, where the datasheet has no typical figure, nothing is plugged in.
const LEAST_MA: f64 = 30.0;
/// Whatever the typical figure, an empty fixture may read this much.
const NOISE_MA: f64 = 5.0;
/// Where nothing else bounds the current. It is just over the highest inrush limit of the built-in panels.
const MOST_MA: Fixed = Fixed::whole(4000);

/// A current under a third of the typical one is no panel at all.
pub(super) fn no_panel(name: &str, current_ma: f64, typical: Option<Fixed>) -> Option<Measurement> {
    let floor = figure(typical).map_or(LEAST_MA, |typical| (typical / 3.0).round().max(NOISE_MA));
    let note = format!(
        "{current_ma:.0} mA is far below the typical current, so no panel is drawing it; check the cable and the meter"
    );
    (current_ma < floor).then(|| Measurement {
        value: Some(current_ma),
        unit: "mA".into(),
        min: Some(floor),
        ..Measurement::unjudged(name, Outcome::Error, note)
    })
}

fn broken(name: &str, value: Option<f64>, unit: &str, limits: Spec) -> Option<Measurement> {
    let outside = |value: &f64| Fixed::from_f64(*value).is_none_or(|value| limits.excludes(value));
    value.filter(outside).map(|value| Measurement::judged(name, value, unit, limits, Needs::Max))
}

pub(super) struct Envelope {
    /// In the order of `Vitals`.
    pub limits: [Spec; 3],
    /// The pixel clock at which the datasheet's currents hold, unless the recipe sets the limit.
    rated_khz: Option<u32>,
    rush_ma: Option<Fixed>,
    /// Each power-dissipation pattern's own maximum, unless the recipe sets one limit for all.
    by_pattern: Vec<(String, Fixed)>,
}

impl Envelope {
    pub fn new(recipe: &Recipe, board: &Board, panel: &Panel) -> Self {
        let own = |(pattern, stated): &(String, Spec)| {
            let set = recipe.steps.iter().filter_map(|(_, action)| match action {
                Action::Current { limits } => limits.over(pattern, *stated).max,
                _ => None,
            });
            Some((pattern.clone(), set.max().or(stated.max)?))
        };
        let currents = &panel.supply.current_ma;
        let widest = currents.iter().map(|row| own(row).map(|(_, max)| max).max(row.1.max));
        let highest = widest.collect::<Option<Vec<_>>>().and_then(|all| all.into_iter().max());
        let current = Spec { min: None, typ: currents.iter().filter_map(|(_, spec)| spec.typ).min(), max: highest };
        let surface = board.instruments.temperature.as_ref().is_some_and(|sensor| sensor.surface);
        let heat = if surface { panel.temperature.surface_c } else { panel.temperature.operating_c };
        let datasheets = recipe.limits.over("current_ma", Spec::default()).max.is_none();
        Self {
            limits: [("current_ma", current), ("vcc_v", panel.supply.vcc_v), ("temperature_c", heat)]
                .map(|(key, spec)| recipe.limits.over(key, spec)),
            rated_khz: Mode::build(panel, &plan::datasheet_mode(panel))
                .ok()
                .map(|mode| mode.clock_khz)
                .filter(|_| datasheets),
            rush_ma: panel.supply.rush_current_a.max.map(|amperes| amperes.times(1000)),
            by_pattern: panel.supply.current_ma.iter().filter(|_| datasheets).filter_map(own).collect(),
        }
    }

    pub fn grows_with_clock(&self) -> bool {
        self.rated_khz.is_some()
    }

    /// The datasheet's currents are for one pixel clock, and grow with it.
    fn at_clock(&self, max: Fixed, status: &Status) -> Fixed {
        match self.rated_khz.filter(|rated| *rated < status.mode.clock_khz) {
            Some(rated) => {
                Fixed::whole(Fixed::ratio(max.floor() * i64::from(status.mode.clock_khz), rated.into()).ceil())
            }
            None => max,
        }
    }

    /// What must not be met with power. A meter behind the switch reads nothing yet, so a low supply is no fault.
    pub fn forbids_power(&self, [_, voltage, temperature]: Vitals) -> Option<Measurement> {
        broken("the supply voltage", voltage, "V", Spec { min: None, ..self.limits[1] })
            .or_else(|| broken("the temperature", temperature, "degC", self.limits[2]))
    }

    /// `warm` means that the supply meter's average holds nothing from before Vcc rose.
    pub fn trip(&self, [current, voltage, temperature]: Vitals, status: &Status, warm: bool) -> Option<Measurement> {
        let [currents, voltages, temperatures] = self.limits;
        let stated = currents.max.map(|max| self.at_clock(max, status)).or(self.rush_ma);
        let over = broken("overcurrent", current, "mA", Spec { max: stated.or(Some(MOST_MA)), ..Spec::default() });
        let assumed = |over: Measurement| {
            let note =
                format!("{} is over an assumed {MOST_MA} mA; the recipe can set limits.current_ma", over.reading());
            over.noted(note)
        };
        let low = || {
            broken("supply voltage", voltage, "V", voltages)
                .or_else(|| no_panel("no panel", current?, currents.typ))
                .or_else(|| broken("undercurrent", current, "mA", Spec { max: None, ..currents }))
        };
        over.map(|over| if stated.is_some() { over } else { assumed(over) })
            .or_else(|| {
                low().filter(|fault| warm || fault.value.zip(fault.max).is_some_and(|(value, max)| value > max))
            })
            .or_else(|| broken("temperature", temperature, "degC", temperatures))
    }

    /// The limit of the picture that is shown, if it has one of its own.
    pub fn own_limit(&self, status: &Status) -> Option<Spec> {
        let (_, max) = self.by_pattern.iter().find(|(name, _)| *name == status.pattern && !status.mode.stereo)?;
        Some(Spec { max: Some(self.at_clock(*max, status)), ..Spec::default() })
    }

    /// For a reading that holds nothing of an earlier picture.
    pub fn over_its_pattern(&self, current: Option<f64>, status: &Status) -> Option<Measurement> {
        broken(&format!("current on {}", status.pattern), current, "mA", self.own_limit(status)?)
    }
}
