const COMPONENT_FLAG = /^(?:wordpress|uploads|themes|plugins|mu-plugins|languages|db)$/;
const SWITCH = /^(?:all|simulate|verbose|debug|no-adapt)$/;

/** Turns the spellings that Ruby Wordmove's option parser took into the ones that ours does. */
export function normalizeArguments(words: readonly string[]): string[] {
  if (words.length === 1 && words[0] === '-v') return ['version'];
  if (words[0] === '--version') return ['version', ...words.slice(1)];
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  return [...words.slice(0, end).flatMap(normalizeFlag), ...words.slice(end)];
}

function normalizeFlag(word: string): string[] {
  const [, typed, value] = /^--([a-z_-]+)(=[^]*)?$/.exec(word) ?? [];
  if (typed === undefined) return [word];
  const name = typed.replaceAll('_', '-');
  const base = name.replace(/^(?:no|skip)-/, '');
  const isSwitch = SWITCH.test(name) || SWITCH.test(base);
  if (!(isSwitch || COMPONENT_FLAG.test(base)) || !/^(?:=(?:true|false))?$/.test(value ?? ''))
    return [`--${name}${value ?? ''}`];

  const isNegated = base !== name && !SWITCH.test(name);
  const isOn = isNegated === (value === '=false');
  if (isSwitch) return isOn ? [`--${SWITCH.test(name) ? name : base}`] : [];
  return [isOn ? `--${base}` : `--no-${base}`];
}
