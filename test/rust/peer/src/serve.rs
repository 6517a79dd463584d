// The types match the schemas in test/rust/support/peer.js.

use ipc::{
    IpcBytesReceiver, IpcBytesSender, IpcOneShotServer, IpcReceiver, IpcSender, IpcSharedMemory,
};
use serde::{Deserialize, Serialize};
use std::{fs, thread};

#[derive(Serialize, Deserialize, Debug)]
struct Sample {
    count: u32,
    offset: i64,
    ratio: f64,
    letter: char,
    name: Option<String>,
    levels: Vec<u16>,
}

#[derive(Serialize, Deserialize)]
struct Parcel {
    senders: Vec<IpcSender<String>>,
    regions: Vec<IpcSharedMemory>,
    receivers: Vec<IpcReceiver<String>>,
    padding: String,
}

/// Fails to serialize after its sender has been noted, which then goes with the next message.
struct Unsendable(IpcSender<String>);

impl Serialize for Unsendable {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)?;
        Err(serde::ser::Error::custom("unsendable"))
    }
}

impl<'de> Deserialize<'de> for Unsendable {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        IpcSender::deserialize(deserializer).map(Self)
    }
}

#[derive(Serialize, Deserialize)]
enum Request {
    /// Answers with the sample as Rust prints it, and with the sample.
    Describe(Sample, IpcSender<(String, Sample)>),
    /// Greets on each sender, and sends the parcel back.
    Bounce(Parcel, IpcSender<Parcel>),
    /// These two copy messages until either side is gone.
    Pipe(IpcReceiver<String>, IpcSender<String>),
    PipeBytes(IpcBytesReceiver, IpcBytesSender),
    NewChannel(IpcSender<(IpcSender<String>, IpcReceiver<String>)>),
    NewBytesChannel(IpcSender<(IpcBytesSender, IpcBytesReceiver)>),
    NewRegion(String, IpcSender<IpcSharedMemory>),
    /// Answers with the region's text, having made it upper case.
    Shout(IpcSharedMemory, IpcSender<String>),
    /// Cuts every region from `NewRegion` to nothing.
    ShrinkRegions(IpcSender<()>),
    /// Sends that many bytes, and answers whether that succeeded.
    Produce(u32, IpcBytesSender, IpcSender<bool>),
    /// Fails to send the first sender, and then answers with the second.
    Fumble(
        IpcSender<String>,
        IpcSender<String>,
        IpcSender<IpcSender<String>>,
    ),
}

fn shrink_regions() {
    for entry in fs::read_dir("/proc/self/fd").unwrap().flatten() {
        let target = fs::read_link(entry.path()).unwrap_or_default();
        if target.to_string_lossy().contains("shared-memory") {
            fs::File::create(entry.path()).unwrap();
        }
    }
}

fn serve(request: Request, regions: &mut Vec<IpcSharedMemory>) {
    match request {
        Request::Describe(sample, reply) => reply.send((format!("{sample:?}"), sample)).unwrap(),
        Request::Bounce(parcel, reply) => {
            for (index, sender) in parcel.senders.iter().enumerate() {
                sender.send(format!("sender {index}")).unwrap();
            }
            reply.send(parcel).unwrap();
        }
        Request::Pipe(from, to) => {
            thread::spawn(move || while from.recv().is_ok_and(|text| to.send(text).is_ok()) {});
        }
        Request::PipeBytes(from, to) => {
            thread::spawn(move || while from.recv().is_ok_and(|data| to.send(&data).is_ok()) {});
        }
        Request::NewChannel(reply) => reply.send(ipc::channel().unwrap()).unwrap(),
        Request::NewBytesChannel(reply) => reply.send(ipc::bytes_channel().unwrap()).unwrap(),
        Request::NewRegion(text, reply) => {
            let region = IpcSharedMemory::from_bytes(text.as_bytes());
            regions.push(region.clone());
            reply.send(region).unwrap();
        }
        Request::Shout(mut region, reply) => {
            unsafe { region.deref_mut() }.make_ascii_uppercase();
            reply.send(String::from_utf8_lossy(&region).into()).unwrap();
        }
        Request::ShrinkRegions(reply) => {
            shrink_regions();
            reply.send(()).unwrap();
        }
        Request::Produce(length, to, reply) => {
            let outcome = to.send(&vec![7; length as usize]);
            reply.send(outcome.is_ok()).unwrap();
        }
        Request::Fumble(lost, kept, reply) => {
            let (tx, _rx) = ipc::channel().unwrap();
            assert!(tx.send(Unsendable(lost)).is_err());
            reply.send(kept).unwrap();
        }
    }
}

pub fn run(name: Option<String>) {
    let mut regions = Vec::new();
    let requests = if let Some(name) = name {
        let (tx, rx) = ipc::channel::<Request>().unwrap();
        IpcSender::connect(name).unwrap().send(tx).unwrap();
        rx
    } else {
        let (server, name) = IpcOneShotServer::<Request>::new().unwrap();
        println!("{name}");
        let (rx, first) = server.accept().unwrap();
        serve(first, &mut regions);
        rx
    };
    loop {
        match requests.recv() {
            Ok(request) => serve(request, &mut regions),
            Err(error) if format!("{error:?}") == "Disconnected" => return,
            Err(error) => panic!("{error:?}"),
        }
    }
}
