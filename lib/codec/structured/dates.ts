// Test runners replace Date, some with a class that ignores its arguments.

import { types } from 'node:util';
import { runInNewContext } from 'node:vm';
import { isNative } from './kinds';

const RealDate: DateConstructor =
  isNative(Date) && isNative(Date.prototype?.getTime) ? Date : runInNewContext('Date');
const { getTime } = RealDate.prototype;

export const timeOf = (date: object): number => getTime.call(date);

/** Of the host's class if that gives the right time, so that `instanceof Date` holds there. */
export function dateAt(time: number): Date {
  const date = new Date(time);
  const isRight = Date === RealDate || (types.isDate(date) && Object.is(timeOf(date), time));
  return isRight ? date : new RealDate(time);
}
