// For the package's own tests and benchmark, which run the codecs with no channel, and forge
// packets. It is no entry point.

export { addon } from './addon';
export { Attachment } from './codec/attachment';
export { PACKAGE_VERSION } from './codec/copies';
export { wireCodec } from './codec/codec';
export { MessageReader, missingAttachment } from './codec/message-reader';
export { MessageWriter, MIN_ATTACHED_BYTES } from './codec/message-writer';
export { structuredCodec } from './codec/structured';
export { hasOnlyIndexes } from './codec/structured/arrays';
