//! The Rust side of main.mjs. It is an ordinary user of the crate.

use ipc_channel::ipc::{self, IpcSender, IpcSharedMemory};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
enum Request {
    Add {
        a: i64,
        b: i64,
        reply: IpcSender<i64>,
    },
    Shout {
        text: IpcSharedMemory,
        done: IpcSender<()>,
    },
}

fn main() {
    // Node's server takes one message, so that carries the sender for the requests.
    let name = std::env::args().nth(1).expect("the server's name");
    let (tx, requests) = ipc::channel::<Request>().unwrap();
    IpcSender::connect(name).unwrap().send(tx).unwrap();

    while let Ok(request) = requests.recv() {
        match request {
            Request::Add { a, b, reply } => reply.send(a + b).unwrap(),
            Request::Shout { mut text, done } => {
                // Safe, as Node leaves the region alone until it hears that this is done.
                unsafe { text.deref_mut() }.make_ascii_uppercase();
                done.send(()).unwrap();
            }
        }
    }
}
