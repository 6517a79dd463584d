// Which of the parent's Node options a child may inherit.

const UNFIT = [
  // They run something else than the child's script.
  /^-(e|p|pe|c|i)$/,
  /^--(eval|print|check|interactive|run|input-type|entry-url|prof-process)$/,
  /^--(build-snapshot(-config)?|snapshot-blob|experimental-sea-config|build-sea)$/,
  /^--(watch|test|experimental-test)(-|$)/,
  // They claim a port, a file or a name, which the parent has.
  /^--(inspect|debug)(-|$)/,
  /^--((cpu|heap)-prof-name|report-filename|logfile|title)$/,
  /^--trace-event(s-enabled|-categories|-file-pattern)$/,
  // The parent's environment has their variables, and reading them again would defeat `env`.
  /^--env-file(-if-exists)?$/,
];

export function inheritableFlags(words: readonly string[]): string[] {
  let isKept = true;
  return words.filter((word) => {
    const name = /^"?(-[^="]*)/.exec(word)?.[1].replaceAll('_', '-');
    // Any other word is the value of the option before it.
    if (name !== undefined) isKept = !UNFIT.some((pattern) => pattern.test(name));
    return isKept;
  });
}

export function inheritableNodeOptions(options: string): string {
  const words = options.match(/(?:"(?:\\.|[^"\\])*"|[^ "])+/g) ?? [];
  const kept = inheritableFlags(words);
  return kept.length === words.length ? options : kept.join(' ');
}
