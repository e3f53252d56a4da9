// Reads one typed number as ordalt/display/exercises/numbers.py does, with yes as 1 and no as 0. A test holds
// the two together.
const LONGEST_ANSWER = 200;
const WORDS = { yes: 1, y: 1, true: 1, no: 0, n: 0, false: 0 };
const MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)";
const DATE = new RegExp(
  String.raw`^(?:\d{4}-\d\d-\d\d.*|(\d\d?[/.]){2}20\d\d|[-.\d ]*${MONTH}[-.\d ]*)$`,
  "i",
);
const THOUSANDS = /(?<![\d.,])[1-9]\d{0,2}([,.' ]\d{3})+(?![\d/])/g;
const SYMBOLS = { "×": "*", "⋅": "*", "÷": "/", "⁄": "/", "^": "**", "≈": "=", $: "" };
const NOT_UNITS =
  "or|dozen|hundred|thousand|[a-z]+illion|mio|mn|bn|lakh|crore|mille|squared|cubed|pi|negative|" +
  "half|halve|third|quarter|(?:four|fif|six|seven|eigh|nin|ten|hundred|thousand)th";
const AS_ARITHMETIC = [
  [/(?<![\d.,])0·(?=\d)/g, "0."],
  [/·|(?<=[\d)]) ?x ?(?=[\d(])/g, "*"],
  [/ ?per ?cent\b/g, "%"],
  [new RegExp(String.raw`( (?!(?:${NOT_UNITS})s?\b)[\p{L}_]{2,})*\.?$`, "u"), ""], // a unit
  [/(?<![\d.,])(\d+) +(\d+ ?\/ ?\d+)/g, "($1+$2)"],
  [/(?<=\d),(?=\d)/g, "."],
  [/([\d.]+) ?%/g, "($1/100)"],
];

// As `spelling_of` in ordalt/common/texts.py.
function spellingOf(typed) {
  const text = typed
    .replace(/[\u200b-\u200f\ufeff]/g, "")
    .replace(/\s+/g, " ")
    .trim()
    .replace(/[！-～]/g, (wide) => wide.normalize("NFKC"))
    .toLowerCase()
    .replace(/[−–—‑]/g, "-")
    .replace(/[‘’]/g, "'");
  const isNumber = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?$/.test(text);
  return isNumber && !text.endsWith(",000") ? text.replace(",", ".").replace(/\.0*$/, "") : text;
}

// The value of plain arithmetic, by Python's rules; NaN for anything else.
function valueOf(text) {
  const tokens = text.match(/(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|\*\*|\S/g) ?? [];
  const take = (...signs) => signs.includes(tokens[0]) && tokens.shift();
  const finite = (value) => (Number.isFinite(value) ? value : NaN);
  const atom = () => {
    if (!take("(")) return Number(tokens.shift());
    const value = sum();
    return take(")") ? value : NaN;
  };
  const signed = () => {
    const sign = take("+", "-");
    if (sign) return sign === "-" ? -signed() : signed();
    const base = atom();
    return take("**") ? finite(base ** signed() + 0 * base) : base; // NaN ** 0 alone would be 1
  };
  const product = () => {
    let value = signed();
    for (let sign; (sign = take("*", "/")); ) {
      value = finite(sign === "*" ? value * signed() : value / signed());
    }
    return value;
  };
  const sum = () => {
    let value = product();
    for (let sign; (sign = take("+", "-")); ) value += sign === "+" ? product() : -product();
    return value;
  };
  const value = sum();
  return tokens.length ? NaN : Number(value.toPrecision(12));
}

// Any yes or no, and the number after any "=". Both 8,100 and 2·5 have two readings.
function readings(typed) {
  // To Python, a digit of any script is a digit.
  if (typed.length > LONGEST_ANSWER || DATE.test(typed.replace(/\p{Nd}(?<!\d)/gu, "1"))) return [];
  const spelt = typed
    .replace(/[¼-¾⅐-⅞]/g, (part) => ` ${part.normalize("NFKC")}`)
    .replace(/[⁻⁰¹²³⁴-⁹]+/g, (part) => `^${part.normalize("NFKC")}`);
  const sides = spellingOf(spelt)
    .replace(/./g, (letter) => SYMBOLS[letter] ?? letter)
    .split(/(?<![<>!])=/);
  const last = sides.at(-1).trim();
  const word = [sides[0], last]
    .map((side) => side.split(/[,.;:!]| (?:since|because) /)[0])
    .find((each) => Object.hasOwn(WORDS, each));
  const whole = last.replace(THOUSANDS, (number) => number.replace(/\D/g, ""));
  const values = [last.replace(/(?<=\d)·(?=\d)/g, "."), last, whole].map((text) =>
    valueOf(AS_ARITHMETIC.reduce((sofar, rule) => sofar.replace(...rule), text)),
  );
  return [WORDS[word], ...values].filter(Number.isFinite);
}
