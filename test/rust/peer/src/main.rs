//! The other side of the tests in test/rust, once for each dialect of the crate.
//! Usage: rust-test-peer VERSION [NAME]. With a name it connects, and otherwise it prints its own.

mod v20 {
    use ipc_0_20::ipc;
    include!("serve.rs");
}

mod v21 {
    use ipc_0_21::ipc;
    include!("serve.rs");
}

mod v23 {
    use ipc_0_23::ipc;
    include!("serve.rs");
}

fn main() {
    let mut args = std::env::args().skip(1);
    match args.next().unwrap().as_str() {
        "0.20" => v20::run(args.next()),
        "0.21" => v21::run(args.next()),
        "0.23" => v23::run(args.next()),
        other => panic!("no version {other}"),
    }
}
