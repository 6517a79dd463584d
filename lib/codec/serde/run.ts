import { MAX_MESSAGE_BYTES } from '../message-writer';
import { Fault, invalid, toError, Truncation } from './fault';
import type { Input } from './input';
import type { Output } from './output';
import type { Part } from './part';

/** Writes one whole value, and leaves the writer's offset after it. */
export function writeValue(part: Part, output: Output, value: unknown): void {
  try {
    part.write(output, value);
  } catch (error) {
    throw encodeError(error);
  }
  output.writer.offset = output.offset;
}

/** Reads the one value that the input holds. */
export function readValue(part: Part, input: Input): unknown {
  try {
    const value = part.read(input);
    if (input.offset < input.reader.end) checkTrailing(input);
    return value;
  } catch (error) {
    const fault = isOverLimit(error, input) ? error.over(input.settings.limit) : error;
    throw decodeError(fault, input, 0 - input.reader.start);
  }
}

function isOverLimit(error: unknown, { reader, settings }: Input): error is Truncation {
  if (!(error instanceof Truncation) || error.needed - reader.start <= settings.limit) return false;
  // Without a limit from the user, a length beyond the input is only a wrong length.
  return settings.limit < MAX_MESSAGE_BYTES || error.needed <= reader.end;
}

function checkTrailing({ offset, reader, settings }: Input): void {
  if (settings.allowTrailingBytes) return;
  const reason = `bytes are left over (${reader.end - offset}). To ignore them, set allowTrailingBytes`;
  throw invalid(reason, offset);
}

function runtimeLimit(error: Error, offset?: number): Fault {
  const reason = `the value is too deep or large for the runtime (${error.message}). Split it`;
  return new Fault('ERR_IPC_LIMIT', reason, offset, error);
}

/** What a getter throws passes through. */
function encodeError(error: unknown): unknown {
  if (error instanceof RangeError && /call stack/.test(error.message)) error = runtimeLimit(error);
  return error instanceof Fault ? toError(error, 'encode') : error;
}

/** `origin` is where the bytes of `input` begin in their stream or message. */
export function decodeError(error: unknown, input: Input, origin: number): unknown {
  if (error instanceof RangeError || isStringTooLong(error)) {
    error = runtimeLimit(error as Error, input.offset);
  }
  return error instanceof Fault ? toError(error, 'decode', origin) : error;
}

function isStringTooLong(error: unknown): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === 'ERR_STRING_TOO_LONG';
}
