import { addon } from '../addon';
import { noteClosed, noteOpened, noteOwner, noteOwnerLeft, type Origin } from '../debug/open';
import { forgetSleepers } from '../waiting/scheduler';

let openCount = 0;

function destroy(id: number): void {
  forgetSleepers(id);
  noteClosed(id);
  addon.close(id);
  if (--openCount === 0) addon.setInUse(false);
}

const unreachable = new FinalizationRegistry(destroy);

/** Owns an object in the addon until its last owner lets go, or it is collected. */
export class NativeObject {
  /** 0 once it has been destroyed. */
  id: number;
  owners = 1;
  /** What the latest owner should give to `release`. */
  newestOrigin: Origin;

  /** `kind` is what `listOpen` calls it. */
  constructor(id: number, kind = 'object') {
    this.id = id;
    if (++openCount === 1) addon.setInUse(true);
    noteOpened(id, kind);
    this.newestOrigin = noteOwner(id);
    unreachable.register(this, id, this);
  }

  share(): this {
    this.owners++;
    this.newestOrigin = noteOwner(this.id);
    return this;
  }

  release(origin = this.newestOrigin): void {
    if (--this.owners > 0) return noteOwnerLeft(this.id, origin);
    unreachable.unregister(this);
    destroy(this.id);
    this.id = 0;
  }
}
