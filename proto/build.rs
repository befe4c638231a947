//! Compiles the `.proto` files with protox, so that no `protoc` need be installed.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=mmsb");

    let descriptors = protox::compile(["mmsb/v1/jobs.proto", "mmsb/work/work.proto"], ["."])?;
    let generator = tonic_prost_build::configure().bytes(".");
    Ok(generator.compile_fds(descriptors)?)
}
