import { Fault, invalid } from './fault';
import type { Part } from './part';
import type { Conversion } from './schema';

function failure(name: string, error: unknown): string {
  const message = (error as Partial<Error> | undefined)?.message;
  const detail = typeof message === 'string' ? `: ${message.replace(/\.$/, '')}` : '';
  return `the ${name} function of b.convert failed${detail}`;
}

export function converted(
  { minSize, write, read }: Part,
  conversion: Conversion<unknown, unknown>,
): Part {
  return {
    minSize,
    write(output, value) {
      let raw;
      try {
        raw = conversion.encode(value);
      } catch (error) {
        throw new Fault('ERR_IPC_ENCODE', failure('encode', error), undefined, error);
      }
      write(output, raw);
    },
    read(input) {
      const start = input.offset;
      const raw = read(input);
      let value;
      try {
        value = conversion.decode(raw);
      } catch (error) {
        throw new Fault('ERR_IPC_DECODE', failure('decode', error), start, error);
      }
      if (input.bytes.length < input.end) throw invalid('b.convert took the input away', start);
      return value;
    },
  };
}
