// The JSON that the page draws. It mirrors internal/snapshot and internal/view.
// Units are bytes and seconds.

type Tone = "bad" | "unknown" | "neutral" | "good";
type Values = (number | null)[];
type Spans = [number, number][] | null;

interface PageData {
  rows: Row[];
  detail?: Detail;
  factors: number[];
}

interface Standing {
  label: string;
  tone: Tone;
}

interface Row {
  name: string;
  standing: Standing;
  stale_seconds: number;
  goal: Goal;
  load?: number;
  capacity?: number;
  warnings: number;
  generated: boolean;
}

/** A target, or with a limit of 0, the percentile followed on a link without one. */
interface Goal {
  name: string;
  percentile: number;
  limit_seconds: number;
  method: string;
  forecast?: boolean;
  seconds?: number;
  met?: boolean;
  supported: boolean;
  critical_scale_seconds?: number;
  required_capacity_bytes_per_second?: number;
  headroom?: number;
  alert?: { state: "ok" | "pending" | "firing" | "unknown"; since: string };
}

interface GoalDetail extends Goal {
  history?: Course;
  what_ifs: WhatIf[];
}

interface Detail {
  row: Row;
  link: Link;
  goals: GoalDetail[];
  tail?: { delays: number[]; floor: number; curves: { method: string; shares: Values }[] | null };
  timeline?: Course;
}

interface Course {
  times: number[];
  judged: Values;
  virtual: Values;
  measured: Values;
  firing: Spans;
  overloaded: Spans;
  blind: Spans;
}

interface WhatIf {
  factor: number;
  users: boolean;
  method: string;
  mean: number;
  required: number;
  capacities: number[];
  delay: Values;
  before: Values;
  overflows: boolean[];
}

interface MethodFigure {
  method: string;
  percentile: number;
}

interface Link {
  name: string;
  state: "estimating" | "warming_up" | "idle" | "overloaded" | "no_capacity" | "down";
  verdict: string;
  time?: string;
  source: { backend: string; interface?: string; direction?: string };
  packets: number;
  bytes: number;
  duration_seconds: number;
  lost_seconds: number;
  bin_seconds: number;
  window_seconds?: number;
  observed_seconds: number;
  mean_bytes_per_second?: number;
  capacity_bytes_per_second?: number;
  load?: number;
  queue?: { capacity_origin: string; capacity_detail: string; burst_bytes: number; limit_bytes: number };
  delay: (MethodFigure & { seconds: number; supported: boolean })[] | null;
  forecast?: (MethodFigure & { seconds: number; low_seconds: number; high_seconds: number })[];
  scores?: (MethodFigure & { reference: string; error_factor: number; bias_factor: number; samples: number })[];
  scales: Scale[] | null;
  hurst?: { value: number; low: number; high: number; from_seconds: number; to_seconds: number };
  variance_time_hurst?: number;
  scaling: { q: number; tau: number; log_c: number; from_seconds: number; to_seconds: number }[] | null;
  spectrum?: { alpha: number; dimension: number }[];
  character?: { kind: string; from_seconds: number; to_seconds: number };
  models?: {
    fbm?: { hurst: number };
    wig?: { root_seconds: number; innovation_variances: number[] };
    mwm?: { root_seconds: number; shapes: number[] };
    multifbm?: { components: { hurst: number }[] | null; brownian_sigma: number };
  };
  bounds?: { probability: number; busy_period_seconds: number; queue_bytes: number };
  warnings: string[] | null;
  warning_codes: string[] | null;
}

interface Scale {
  seconds: number;
  peak_bytes_per_second: number;
  log_moments?: { q: number; log: number }[];
  wavelet?: { log2_energy: number; standard_error: number };
}

// What a view asks of a chart.

interface Axis {
  label: string;
  format: (value: number) => string;
  kind?: "log" | "clock" | "duration";
  /** Ends that are not given follow the data and the rules. */
  min?: number;
  max?: number;
  /** On a log axis, smaller values are drawn here instead of out of sight. */
  floor?: number;
}

/** A colour is the name of a variable in theme.css. */
interface Stroke {
  colour: string;
  dash?: number[];
  width?: number;
}

interface Line extends Stroke {
  label: string;
  values: Values;
  points?: boolean;
}

interface Rule {
  axis: "x" | "y";
  value: number;
  label: string;
  colour: string;
}

/** Stretches of the x axis, shaded and named. */
interface Band {
  spans: Spans;
  label: string;
  colour: string;
}

interface Plot {
  x: Axis;
  y: Axis;
  xs: number[];
  lines: Line[];
  rules?: Rule[];
  bands?: Band[];
  dot?: [number, number];
}
