# myostride on a ROS 2 Jazzy installation, for x86-64 and arm64. From the checkout:
#   docker build -f docker/Dockerfile -t myostride .
#   docker build -f docker/Dockerfile --target test .
FROM ros:jazzy-ros-base AS build
SHELL ["/bin/bash", "-o", "pipefail", "-c"]

# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-venv \
    && rm -rf /var/lib/apt/lists/*

# ROS comes from the image and everything else from pip, into an environment that sees both.
WORKDIR /opt/myostride
COPY pyproject.toml constraints.txt ./
COPY docker/requirements.py docker/
RUN python3 -m venv --system-site-packages /opt/venv \
    && python3 docker/requirements.py all > /tmp/requirements.txt \
    && /opt/venv/bin/pip install --no-cache-dir -c constraints.txt -r /tmp/requirements.txt
ENV PATH=/opt/venv/bin:$PATH

COPY . .
WORKDIR /opt/myostride/ros2_ws
# Run by the environment's Python, colcon gives that interpreter to the commands it installs.
# hadolint ignore=SC1091
RUN . /opt/ros/jazzy/setup.sh \
    && python3 -m colcon build --merge-install --cmake-args -DBUILD_TESTING=OFF


FROM build AS test
WORKDIR /opt/myostride
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends iproute2 liburdfdom-tools \
    && rm -rf /var/lib/apt/lists/* \
    && python3 docker/requirements.py dev > /tmp/requirements.txt \
    && pip install --no-cache-dir -c constraints.txt -r /tmp/requirements.txt examples/osl_fsm
# Here `ros2` exists, so the tests of the launch files run too. ROS's own pytest plugins are
# written for an older pytest.
RUN PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 docker/entrypoint.sh python3 -m pytest -p pytest_timeout


FROM build AS run
WORKDIR /data
ENTRYPOINT ["/opt/myostride/docker/entrypoint.sh"]
# On SIGTERM, ros2 launch exits without waiting for its nodes.
STOPSIGNAL SIGINT
CMD ["ros2", "launch", "myostride_bringup", "sim.launch.py"]
