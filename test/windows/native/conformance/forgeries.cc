// What a faulty peer writes in a pair's section or pipe is checked before it is used.
#include "platform/windows/pipe.h"
#include "support.h"

using namespace conformance;

CASE(handleValueOfAnotherKindIsRefusedAndLeftOpen) {
  const UniqueHandle event(CreateEventW(nullptr, TRUE, FALSE, nullptr));
  for (const Kind kind : {Kind::kPort, Kind::kRegion, Kind::kFile, Kind::kListener, Kind::kPipe}) {
    auto [writer, reader] = Port::createPair();
    sendText(writer, "region", {&Region::create(1).handle()});
    Slot& slot = endOf(reader).slot(0);
    CloseHandle(toHandle(slot.value));
    slot = {reinterpret_cast<uintptr_t>(event.get()), 0, kind, 0};
    CHECK_THROWS(kProtocol, tryReceive(reader));
    reader = {};
    CHECK(SetEvent(event.get()));
  }
}

CASE(cursorThatSendCouldNotHaveWrittenIsRefused) {
  for (const Cursor forged : {Cursor{2, 0}, Cursor{1u << 31, 0}, Cursor{8, 1u << 31}}) {
    auto [writer, reader] = Port::createPair();
    sendText(writer, "text");
    endOf(reader).state().written = forged;
    CHECK_THROWS(kProtocol, tryReceive(reader));
  }
}

CASE(portWithoutItsPipeIsRefused) {
  const UniqueHandle event = createEvent();
  auto [writer, reader] = Port::createPair();
  sendPort(writer, Port::createPair().first);
  Slot& slot = endOf(reader).slot(1);
  CloseHandle(toHandle(std::exchange(slot.value, toValue(event.get()))));
  CHECK_THROWS(kProtocol, tryReceive(reader));
  reader = {};
  CHECK(SetEvent(event.get()));
}

CASE(messageThatSendCouldNotHaveWrittenIsRefused) {
  // No message, no bytes, a slot that was never filled, and too many bytes.
  for (const Bytes& forged : {Bytes{}, Bytes{0, 0}, Bytes{1, 0, 7}, Bytes(kMaxPacketBytes + 3)}) {
    auto [writer, reader] = Port::createPair();
    if (!forged.empty()) writeMessage(innerOf(writer).pipe.get(), forged);
    endOf(reader).state().written = Cursor{4096, 0};
    CHECK_THROWS(kProtocol, tryReceive(reader));
  }
}
